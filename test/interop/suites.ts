/** Each suite is the folder of that name. It lists the tools that it needs, from tools/catalog.ts. */
export const SUITES = {
  javascript: ["awsNodeRuntime", "emulator", "infoZip", "qemu"],
  python: ["awsPythonRuntime", "emulator", "infoZip", "uv"],
  npm: ["namespaces", "packageManagers", "qemu"],
  compiled: ["awsNodeRuntime", "emulator", "gcc", "gccForArm64", "go", "infoZip", "qemu", "rust", "zigbuild"],
  templates: ["curl", "emulator", "infoZip", "python", "r"],
  extensions: ["awsNodeRuntime", "awsPythonRuntime", "emulator", "infoZip", "moto", "openssl", "ruby"],
  sandbox: ["awsCli", "awsLayers", "awsNodeRuntime", "awsNodeRuntime3", "curl", "emulator", "gcc", "infoZip", "qemu"],
  publish: ["actionlint", "actionsExpressions", "jq", "moto", "openssl", "packageManagers", "rust"],
  formats: ["awsLayers", "emulator", "gcc", "infoZip", "python", "qemu", "xz"],
  terminal: ["shells"],
  windows: ["wine"],
  linters: ["actionlint", "go", "lintr", "pythonLinters", "ruby", "shellcheck"],
};
