import type { OperatingSystem, Runtime } from "./runtimes.ts";

export interface System {
  name: string;
  /** The newest symbol version of each family that its libraries define. */
  symbolVersions: Record<string, string>;
  libraries: ReadonlySet<string>;
  /** Those in /usr/bin that a script may want. `sh` is bash. */
  commands: ReadonlySet<string>;
}

const ON_BOTH = `ld-linux-x86-64.so.2 ld-linux-aarch64.so.1 libc.so.6 libm.so.6 libdl.so.2
  libpthread.so.0 librt.so.1 libutil.so.1 libresolv.so.2 libanl.so.1 libgcc_s.so.1 libstdc++.so.6
  libz.so.1 libbz2.so.1 liblzma.so.5 libcurl.so.4 libsqlite3.so.0 libxml2.so.2 libuuid.so.1
  libgmp.so.10 libtinfo.so.6 libncursesw.so.6`;

const libraries = (own: string): Set<string> => new Set(`${ON_BOTH} ${own}`.split(/\s+/));

const COREUTILS = `[ arch b2sum base32 base64 basename basenc cat chcon chgrp chmod chown cksum comm
  cp csplit cut date dd df dir dircolors dirname du echo env expand expr factor false fmt fold groups
  head hostid id install join link ln logname ls md5sum mkdir mkfifo mknod mktemp mv nice nl nohup
  nproc numfmt od paste pathchk pinky pr printenv printf ptx pwd readlink realpath rm rmdir runcon seq
  sha1sum sha224sum sha256sum sha384sum sha512sum shred shuf sleep sort split stat stdbuf stty sum
  sync tac tail tee test timeout touch tr true truncate tsort tty uname unexpand uniq unlink users
  vdir wc who whoami yes`;
const GLIBC_COMMANDS = "getconf getent iconv ldd locale";
/** `sed`, and `curl` on Amazon Linux 2, are likely but not confirmed. */
const COMMANDS_ON_BOTH = `bash sh awk gawk curl grep egrep fgrep sed ${COREUTILS} ${GLIBC_COMMANDS}`;

const commands = (...own: string[]): Set<string> =>
  new Set([...COMMANDS_ON_BOTH.split(/\s+/), ...own]);

/** From AWS's `provided` base images. */
export const SYSTEMS: Record<OperatingSystem, System> = {
  al2: {
    name: "Amazon Linux 2",
    symbolVersions: { GLIBC: "2.26", GLIBCXX: "3.4.24", CXXABI: "1.3.11" },
    libraries: libraries(`libssl.so.10 libcrypto.so.10 libffi.so.6 libcrypt.so.1 libexpat.so.1
      libnsl.so.1 libnss3.so libreadline.so.6 libicudata.so.50 libicui18n.so.50 libicuuc.so.50`),
    commands: commands("find", "xargs"),
  },
  al2023: {
    name: "Amazon Linux 2023",
    symbolVersions: { GLIBC: "2.34", GLIBCXX: "3.4.33", CXXABI: "1.3.15" },
    libraries: libraries(`libssl.so.3 libcrypto.so.3 libffi.so.8 libzstd.so.1 liblz4.so.1
      libyaml-0.so.2 libreadline.so.8 libpcre2-8.so.0`),
    commands: commands(),
  },
};

/** In the images for the sake of their own tools. That a function has them is not confirmed. */
export const UNCONFIRMED_LIBRARY =
  /^lib(acl|archive|attr|audit|blkid|cap|cap-ng|com_err|formw?|gcrypt|g(io|lib|module|object|thread)-2\.0|gpg-error|gssapi_krb5|history|idn2|json-c|k5crypto|keyutils|krb5(support)?|magic|menuw?|mount|mpfr|mvec|ncurses|nghttp2|p11-kit|panelw?|popt|selinux|tasn1|unistring)\.so/;

/** Parts of glibc that it loads by itself. */
const GLIBC_MODULE = /^lib(nss_(files|dns|compat)|thread_db)\.so\./;

export function hasLibrary({ os, family, version }: Runtime, name: string): boolean {
  return (
    SYSTEMS[os].libraries.has(name) ||
    (family === "python" && name === `libpython${version}.so.1.0`)
  );
}

/** Whether the operating system has it, or is likely to. A name without a version is for compilers. */
export function mayHaveLibrary(os: OperatingSystem, name: string): boolean {
  const isLikely = UNCONFIRMED_LIBRARY.test(name) && !name.endsWith(".so");
  return SYSTEMS[os].libraries.has(name) || isLikely || GLIBC_MODULE.test(name);
}

/** Who runs a function. The home folder does not exist. */
export const LAMBDA_USER = { name: "sbx_user1051", uid: 993, gid: 990 };

export const LOADERS = {
  x86_64: "/lib64/ld-linux-x86-64.so.2",
  arm64: "/lib/ld-linux-aarch64.so.1",
};
