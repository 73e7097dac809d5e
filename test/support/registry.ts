import { createHash } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { create } from "tar";
import { elf } from "./elf.ts";
import { tempFolder, writeFiles } from "./project.ts";
import { reply, serve } from "./server.ts";

/** Each package exports its version, and what it gets for each dependency that is there. */
export function describingPackage(manifest, files = {}) {
  const names = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });
  const source = `exports.is = "${manifest.name}@${manifest.version}";\n${names.map((name) => `exports[${JSON.stringify(name)}] = require(${JSON.stringify(name)});`).join("\n")}`;
  return { "package.json": manifest, "index.js": source, ...files };
}

/** An npm registry on loopback. `packages` maps `name@version` to its manifest's fields and `files`. */
export async function fakeRegistry(packages, { token } = {}) {
  const published = new Map();
  const downloads = [];
  const { url } = await serve((request, _body, response) => {
    const path = decodeURIComponent(request.url.slice(1));
    if (token && request.headers.authorization !== `Bearer ${token}`) return reply(response, 401, { error: "who?" });
    const found = published.get(path);
    if (Buffer.isBuffer(found)) downloads.push(path.replace(/.*\/|\.tgz/g, ""));
    return Buffer.isBuffer(found) ? response.end(found) : reply(response, found ? 200 : 404, found ?? {});
  });

  for (const [id, { files, ...fields }] of Object.entries(packages)) {
    const [, name, version] = /^(.+)@(.+)$/.exec(id);
    const manifest = { name, version, ...fields };
    const cwd = tempFolder();
    writeFiles(`${cwd}/package`, describingPackage(manifest, files));
    const tarball = await buffer(create({ cwd, gzip: true }, ["package"]));
    const path = `${name}/-/${name.replace(/.*\//, "")}-${version}.tgz`;
    const hash = (algorithm, encoding) => createHash(algorithm).update(tarball).digest(encoding);
    const dist = {
      tarball: `${url}/${path}`,
      integrity: `sha512-${hash("sha512", "base64")}`,
      shasum: hash("sha1", "hex"),
    };
    const { versions, time } = published.get(name) ?? {};
    published.set(path, tarball).set(name, {
      name,
      "dist-tags": { latest: version },
      versions: { ...versions, [version]: { ...manifest, dist } },
      time: { ...time, [version]: "2020-01-01T00:00:00.000Z" },
    });
  }
  const isolated = { npm_config_cache: tempFolder(), LAYERKIT_CACHE_DIR: tempFolder() };
  return { url, downloads, isolated, env: { ...isolated, npm_config_registry: url } };
}

const build = (os, cpu, libc, binary) => ({
  os: [os],
  cpu: [cpu],
  ...(libc && { libc: [libc] }),
  files: { "addon.node": binary },
});
const BUILDS = {
  "native-linux-x64-gnu": build("linux", "x64", "glibc", elf()),
  "native-linux-x64-musl": build("linux", "x64", "musl", elf({ needed: ["libc.so"] })),
  "native-linux-arm64-gnu": build("linux", "arm64", "glibc", elf({ arch: "arm64" })),
  "native-darwin-arm64": build("darwin", "arm64", undefined, Buffer.from("cffaedfe0c", "hex")),
};

/** Two versions of one package, an alias, a peer, a cycle, and a binary for each platform. */
export const TANGLE = {
  "base@1.0.0": {},
  "base@2.0.0": {},
  "@s/old@1.0.0": { dependencies: { base: "^1.0.0", plugin: "^1.0.0" } },
  "plugin@1.0.0": { peerDependencies: { base: "^1.0.0" } },
  "ping@1.0.0": { dependencies: { pong: "1" }, files: { "index.js": "exports.is = 'ping@1.0.0'" } },
  "pong@1.0.0": { dependencies: { ping: "1" } },
  "tool@1.0.0": {},
  "native@1.0.0": { optionalDependencies: Object.fromEntries(Object.keys(BUILDS).map((name) => [name, "1.0.0"])) },
  ...Object.fromEntries(Object.entries(BUILDS).map(([name, fields]) => [`${name}@1.0.0`, fields])),
};
