from layerkit_runtime.loop import run

run(streaming=True)
