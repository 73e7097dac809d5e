/** The installed npm or Python package that `path` belongs to, as its folder. */
export function packageOf(path: string): string | undefined {
  const npm = /^(.*\/)?node_modules\/(@[^/]+\/)?[^/]+/;
  const python = /^(.*\/site-packages|python(?!\/lib\/python))\/[^/]+/;
  return (npm.exec(path) ?? python.exec(path))?.[0];
}

/** PyPI takes `Foo_Bar` and `foo-bar` for one name. */
export function normalPythonName(name: string): string {
  return name.toLowerCase().replace(/[-_.]+/g, "-");
}
