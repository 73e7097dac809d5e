import idna


def handler(event: object, context: object) -> str:
    return str(idna.encode("bücher.example").decode())
