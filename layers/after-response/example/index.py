from after_response import after_response


def handler(event: object, context: object) -> str:
    after_response(print, "The caller has the response by now.")
    return "ok"
