/** For well-known packages: their name or folder, what their failure says, and the fix that works. */
const KNOWN_FIXES: [subject: RegExp, output: RegExp, fix: string][] = [
  [/./, /no pq wrapper|libpq library/, "Ask for psycopg[binary], which includes libpq."],
  [/\bpsycopg2\b/, /libpq/, "Ask for psycopg2-binary, which includes libpq."],
  [
    /\b(opencv[-_]|cv2\/)/,
    /lib(GL|glib|gthread|xcb|X11|Xext|SM|ICE)\b/,
    "Ask for the package that ends in -headless, such as opencv-python-headless.",
  ],
  [
    /./,
    /\.prisma\/client|did not initialize yet/,
    'Run `prisma generate` in "build.after"; see the recipe in docs/dependencies.md. If the function holds its own generated client, add @prisma/client to "test.skip".',
  ],
  [
    /./,
    /Bad git executable/,
    "Ship git in a layer's bin/. If GitPython never runs it, set GIT_PYTHON_REFRESH=quiet.",
  ],
  [
    /^weasyprint$/,
    /lib(gobject|pango|harfbuzz|fontconfig)/,
    "Ship Pango and the libraries that it needs in lib/, with some fonts.",
  ],
  [/^python-magic$/, /libmagic/, "Use puremagic, which needs no library."],
  [/\bpyodbc\b/, /libodbc/, "Ship unixODBC's libodbc.so.2 and your database's driver in lib/."],
  [/\b(mysqlclient|MySQLdb)\b/, /lib(mysql|maria)/, "Use PyMySQL, which needs no library."],
  [/./, /libgomp/, "Ship libgomp.so.1 from Amazon Linux in lib/."],
  [/./, /No module named 'pkg_resources'/, "Ask for setuptools<81, which has pkg_resources."],
];

/** `subject` is a package's name, or the path of one of its files. */
export function knownFix(subject: string, output: string): string | undefined {
  return KNOWN_FIXES.find(([name, text]) => name.test(subject) && text.test(output))?.[2];
}
