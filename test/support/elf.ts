/** A small 64-bit ELF file that declares what it is told to. It has no code. */
export function elf({
  arch = "x86_64",
  program = false,
  interpreter = program ? LOADERS[arch] : undefined,
  soname,
  needed = [],
  rpath,
  runpath,
  versions = {},
  symbols = [],
} = {}) {
  let strings = "\0";
  const string = (text) => {
    strings += `${text}\0`;
    return strings.length - text.length - 1;
  };
  const [STRINGS, NEEDS, DYNAMIC, SIZE] = [256, 1024, 1536, 2048];
  const file = Buffer.alloc(SIZE);
  const word = (at, value) => file.writeBigUInt64LE(BigInt(value), at);

  file.write("\x7fELF\x02\x01\x01", "latin1");
  file.writeUInt16LE(3, 16);
  file.writeUInt16LE({ x86_64: 62, arm64: 183, riscv: 243 }[arch], 18);
  word(32, 64);
  file.writeUInt16LE(56, 54);

  const segments = [
    [1, 0, SIZE],
    [2, DYNAMIC, SIZE - DYNAMIC],
  ];
  if (interpreter) segments.push([3, STRINGS + string(interpreter), interpreter.length + 1]);
  file.writeUInt16LE(segments.length, 56);
  segments.forEach(([type, offset, size], index) => {
    const at = 64 + index * 56;
    file.writeUInt32LE(type, at);
    for (const field of [8, 16]) word(at + field, offset);
    word(at + 32, size);
  });

  const needs = Object.entries(versions);
  needs.forEach(([library, version], index) => {
    const at = NEEDS + index * 32;
    file.writeUInt16LE(1, at + 2);
    file.writeUInt32LE(string(library), at + 4);
    file.writeUInt32LE(16, at + 8);
    file.writeUInt32LE(index + 1 < needs.length ? 32 : 0, at + 12);
    file.writeUInt32LE(string(version), at + 24);
  });

  for (const symbol of symbols) string(symbol);
  const tags = [
    [5, STRINGS],
    [10, strings.length],
    ...needed.map((library) => [1, string(library)]),
    ...[
      [14, soname],
      [15, rpath],
      [29, runpath],
    ].flatMap(([tag, text]) => (text ? [[tag, string(text)]] : [])),
    ...(needs.length
      ? [
          [0x6ffffffe, NEEDS],
          [0x6fffffff, needs.length],
        ]
      : []),
  ];
  tags.flat().forEach((value, index) => void word(DYNAMIC + index * 8, value));
  file.write(strings, STRINGS);
  return file;
}

const LOADERS = { x86_64: "/lib64/ld-linux-x86-64.so.2", arm64: "/lib/ld-linux-aarch64.so.1" };
