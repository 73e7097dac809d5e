/** The installed npm or Python package that `path` belongs to, as its folder. */
export function packageOf(path: string): string | undefined {
  const npm = /^(.*\/)?node_modules\/(@[^/]+\/)?[^/]+/;
  const python = /^(.*\/site-packages|python(?!\/lib\/python))\/[^/]+/;
  return (npm.exec(path) ?? python.exec(path))?.[0];
}
