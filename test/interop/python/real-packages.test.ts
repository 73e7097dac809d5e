// `layerkit test` on packages of PyPI. What each should do is what it does on Lambda.
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { layerkit, layerkitJson } from "../../support/cli.ts";
import { tempFolder, writeFiles } from "../../support/project.ts";
import { expectVerdicts, failed, NO_ENTRY, PASSED } from "../tools/verdicts.ts";

const { stdout: version } = await execa("python3", ["-c", "import sys; print('%d.%d' % sys.version_info[:2])"]);
const LAYER = {
  kind: "dependency",
  runtimes: [`python${version}`],
  architectures: ["x86_64"],
  build: { with: "python" },
};

const imports = (...names) => ({ ...PASSED, imports: expect.arrayContaining(names) });
const subjectOf = (line) => /^[\w.-]+/.exec(line)[0].toLowerCase().replace(/[._]/g, "-");
const bySubject = (table) => Object.fromEntries(Object.entries(table).map(([line, each]) => [subjectOf(line), each]));

function project(lines, config) {
  return tempFolder({ "layers/a/layer.json": { ...LAYER, ...config }, "layers/a/requirements.txt": lines.join("\n") });
}

const SOUND = {
  // Imported by another name
  "Pillow==11.1.0": imports("PIL.Image"),
  "PyYAML==6.0.2": imports("yaml"),
  "beautifulsoup4==4.12.3": imports("bs4"),
  "python-dateutil==2.9.0.post0": imports("dateutil"),
  "django-environ==0.12.0": imports("environ"),
  "pycryptodomex==3.21.0": imports("Cryptodome.Cipher.AES"),
  "psycopg2-binary==2.9.10": imports("psycopg2"),
  "PyMySQL==1.1.1": imports("pymysql"),
  "puremagic==1.28": imports("puremagic"),
  // In a namespace
  "protobuf==5.29.3": imports("google.protobuf"),
  "zope.interface==7.2": imports("zope.interface"),
  "ruamel.yaml==0.18.10": imports("ruamel.yaml"),
  "backports.tarfile==1.2.0": imports("backports.tarfile"),
  "opentelemetry-api==1.29.0": imports("opentelemetry.trace"),
  // With an extra, with only data, and with a variable
  "PyJWT[crypto]==2.10.1": imports("jwt"),
  "tzdata==2024.2": imports("tzdata"),
  "GitPython==3.1.44": imports("git"),
  // It imports boto3 without asking for it, since Lambda has it.
  "crhelper==2.0.12": imports("crhelper"),
  // Only stubs, and only a dependency on another package
  "types-PyYAML==6.0.12.20241230": NO_ENTRY,
  "bs4==0.0.2": NO_ENTRY,
};

const COMPILED = `annotated-types==0.7.0
    # via pydantic
pydantic==2.10.5
    # via -r requirements.in
pydantic-core==2.27.2
    # via pydantic
typing-extensions==4.12.2
    # via
    #   pydantic
    #   pydantic-core
cffi==1.17.1
    # via
    #   -r requirements.in
    #   cryptography
cryptography==44.0.0  # via pyjwt`;

test("sound packages pass, and of a compiled list only those that were asked for are imported", async () => {
  const cwd = project([...Object.keys(SOUND), COMPILED], { test: { env: { GIT_PYTHON_REFRESH: "quiet" } } });
  const { results } = await layerkitJson(cwd, ["test"]);
  expectVerdicts(results, { ...bySubject(SOUND), pydantic: PASSED, cffi: imports("_cffi_backend") });
});

const UNSOUND = {
  "psycopg==3.2.4": failed(true, /libpq/, "psycopg[binary]"),
  "GitPython==3.1.44": failed(true, /Bad git executable/, "Ship git"),
  "weasyprint==63.1": failed(true, /libpango|libgobject/, "Ship Pango"),
  "pyodbc==5.2.0": failed(true, /libodbc/, "unixODBC"),
  "soundfile==0.10.3.post1": failed(true, /sndfile/, "give the package its path"),
  // These two have an empty root module, and look for their library in another.
  "pyzbar==0.1.9": failed(true, /zbar/, "give the package its path"),
  "Wand==0.6.13": failed(true, /MagickWand/, "give the package its path"),
  // It imports a part of urllib3 that version 2 dropped.
  "requests-toolbelt==0.10.1": failed(false, /urllib3/, "work together"),
  "urllib3==2.3.0": PASSED,
  // It leaves redis to an extra, so the function may bring it.
  "opentelemetry-instrumentation-redis==0.50b0": failed(false, /'redis'/, "Add redis"),
};

/** The checks of the build see a missing library first, and would stop before the test. */
const UNCHECKED = { check: { ignore: [{ rule: "missing-library" }] } };

test("unsound packages fail, each with its cause and fix", async () => {
  const { results } = await layerkitJson(project(Object.keys(UNSOUND), UNCHECKED), ["test"], { exitCode: 1 });
  expectVerdicts(results, bySubject(UNSOUND));
});

// It is too large to share a layer.
test("for opencv-python, the build and the test both advise the headless package, which works", async () => {
  const cwd = project(["opencv-python==4.10.0.84", "numpy==2.2.6"]);
  expect(await layerkit(cwd, ["test"])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining("opencv-python-headless"),
  });
  writeFiles(cwd, { "layers/a/layer.json": { ...LAYER, ...UNCHECKED } });
  expectVerdicts((await layerkitJson(cwd, ["test"], { exitCode: 1 })).results, {
    "opencv-python": failed(true, /libGL|libxcb/, "opencv-python-headless"),
    numpy: PASSED,
  });

  const { results } = await layerkitJson(project(["opencv-python-headless==4.10.0.84", "numpy==2.2.6"]), ["test"]);
  expectVerdicts(results, { "opencv-python-headless": imports("cv2"), numpy: PASSED });
});

/** Debian's git, Pango and unixODBC, with the libraries that they need beyond glibc. */
async function systemFiles() {
  const libraries = ["libpangoft2-1.0.so.0", "libodbc.so.2"].map((name) => join("/usr/lib/x86_64-linux-gnu", name));
  const { stdout } = await execa("ldd", ["/usr/bin/git", ...libraries]);
  const needed = [...stdout.matchAll(/=> (\S+)/g)]
    .map(([, path]) => path)
    .filter((path) => !/\/lib[cm]\.so/.test(path));
  return Object.fromEntries([
    ["layers/a/bin/git", readFileSync("/usr/bin/git")],
    ...[...libraries, ...needed].map((path) => [`layers/a/lib/${basename(path)}`, readFileSync(path)]),
  ]);
}

test("the fixes work", async () => {
  const lines = [
    "psycopg[binary]==3.2.4",
    // As `pip freeze` lists it. It can be imported only after psycopg.
    "psycopg-binary==3.2.4",
    "GitPython==3.1.44",
    "weasyprint==63.1",
    "pyodbc==5.2.0",
  ];
  const cwd = project(lines, {
    files: { bin: "bin", lib: "lib" },
    // A real layer takes these files from Amazon Linux, whose glibc is older than Debian's.
    check: { ignore: [{ rule: "glibc-version" }] },
  });
  writeFiles(cwd, await systemFiles());
  const { results } = await layerkitJson(cwd, ["test"]);
  expectVerdicts(results, Object.fromEntries([...lines.map(subjectOf), "bin/git"].map((name) => [name, PASSED])));
});
