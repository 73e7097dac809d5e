import type { OperatingSystem } from "./runtimes.ts";

export interface System {
  name: string;
  /** The newest symbol version of each family that its libraries define. */
  symbolVersions: Record<string, string>;
  libraries: ReadonlySet<string>;
}

const ON_BOTH = `ld-linux-x86-64.so.2 ld-linux-aarch64.so.1 libc.so.6 libm.so.6 libdl.so.2
  libpthread.so.0 librt.so.1 libutil.so.1 libresolv.so.2 libanl.so.1 libgcc_s.so.1 libstdc++.so.6
  libz.so.1 libbz2.so.1 liblzma.so.5 libcurl.so.4 libsqlite3.so.0 libxml2.so.2 libuuid.so.1
  libgmp.so.10 libtinfo.so.6 libncursesw.so.6`;

const libraries = (own: string): Set<string> => new Set(`${ON_BOTH} ${own}`.split(/\s+/));

/** From AWS's `provided` base images. */
export const SYSTEMS: Record<OperatingSystem, System> = {
  al2: {
    name: "Amazon Linux 2",
    symbolVersions: { GLIBC: "2.26", GLIBCXX: "3.4.24", CXXABI: "1.3.11" },
    libraries: libraries(`libssl.so.10 libcrypto.so.10 libffi.so.6 libcrypt.so.1 libexpat.so.1
      libnsl.so.1 libnss3.so libreadline.so.6 libicudata.so.50 libicui18n.so.50 libicuuc.so.50`),
  },
  al2023: {
    name: "Amazon Linux 2023",
    symbolVersions: { GLIBC: "2.34", GLIBCXX: "3.4.33", CXXABI: "1.3.15" },
    libraries: libraries(`libssl.so.3 libcrypto.so.3 libffi.so.8 libzstd.so.1 liblz4.so.1
      libyaml-0.so.2 libreadline.so.8 libpcre2-8.so.0`),
  },
};

/** In the images for the sake of their own tools. That a function has them is not confirmed. */
export const UNCONFIRMED_LIBRARY =
  /^lib(acl|archive|attr|audit|blkid|cap|cap-ng|com_err|formw?|gcrypt|g(io|lib|module|object|thread)-2\.0|gpg-error|gssapi_krb5|history|idn2|json-c|k5crypto|keyutils|krb5(support)?|magic|menuw?|mount|mpfr|mvec|ncurses|nghttp2|p11-kit|panelw?|popt|selinux|tasn1|unistring)\.so/;

export const LOADERS = {
  x86_64: "/lib64/ld-linux-x86-64.so.2",
  arm64: "/lib/ld-linux-aarch64.so.1",
};
