// A scratch repository with machines that run the built command.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

export const REPOSITORY = fileURLToPath(new URL('../..', import.meta.url));
export const COMMAND = join(REPOSITORY, 'dist', 'worldlock.cjs');
export const ON_WINDOWS = process.platform === 'win32';

export const sha256 = (data) => createHash('sha256').update(data).digest('hex');

/** Strips the indentation that a template literal has in a test. */
export function dedent(text) {
  const indent = /^\n( *)/.exec(text)?.[1];
  return indent === undefined ? text : `${text.replaceAll(`\n${indent}`, '\n').trim()}\n`;
}

/** Writes files by path. A value is text, bytes, `{ link }`, or null to delete. */
export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    const file = resolve(folder, path);
    fs.rmSync(file, { force: true, recursive: true });
    if (content === null) continue;
    fs.mkdirSync(dirname(file), { recursive: true });
    if (content.link !== undefined && typeof content === 'object') fs.symlinkSync(content.link, file);
    else fs.writeFileSync(file, content);
  }
}

/** The hash of every file below a folder, by path. */
export function hashesIn(folder, prefix = '') {
  if (!fs.existsSync(folder)) return {};
  const parts = fs.readdirSync(folder, { withFileTypes: true }).map((entry) => {
    const [location, path] = [join(folder, entry.name), prefix + entry.name];
    if (entry.isDirectory()) return hashesIn(location, `${path}/`);
    return { [path]: entry.isFile() ? sha256(fs.readFileSync(location)) : `link:${sha256(fs.readlinkSync(location))}` };
  });
  return Object.assign({}, ...parts);
}

/** What `hashesIn` gives for a folder with these files. */
export function hashesOf(files) {
  const hash = (content) =>
    typeof content === 'object' && content.link ? `link:${sha256(content.link)}` : sha256(content);
  return Object.fromEntries(Object.entries(files).map(([path, content]) => [path, hash(content)]));
}

export function assertHolds(folder, files) {
  assert.deepEqual(hashesIn(folder), hashesOf(files));
}

export async function until(condition, what = String(condition)) {
  for (const deadline = Date.now() + 60_000; !(await condition()); ) {
    assert.ok(Date.now() < deadline, `gave up waiting for ${what}`);
    await new Promise((wake) => setTimeout(wake, 20));
  }
}

/** Starts a program. `done` gives its exit code and output. */
export function launch(program, args, options) {
  const child = spawn(program, args, options);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  const done = new Promise((finish, fail) => {
    child.on('error', fail).on('close', (code, signal) => finish({ code, signal, ...output }));
  });
  return { child, output, done };
}

export class Machine {
  constructor(lab, name) {
    this.lab = lab;
    this.children = lab.children;
    this.through = [];
    this.node = process.execPath;
    this.command = COMMAND;
    this.user = join(lab.top, name);
    this.home = join(this.user, 'worldlock');
    this.prefix = join(this.user, 'worlds');
    fs.mkdirSync(this.user, { recursive: true });
    this.variables = {
      PATH: process.env.PATH,
      SystemRoot: process.env.SystemRoot,
      HOME: this.user,
      USERPROFILE: this.user,
      WORLDLOCK_HOME: this.home,
      WORLDLOCK_PREFIX: this.prefix,
      WORLDLOCK_RETRIES: '0',
      // Every default backend is https, so none can be reached, even by mistake.
      HTTPS_PROXY: 'http://127.0.0.1:1',
      NO_PROXY: '127.0.0.1,localhost',
    };
  }

  /** `line` is split at spaces, unless it is a list. */
  start(line, variables = {}, options = {}) {
    const args = Array.isArray(line) ? line : line.split(' ');
    const platform = process.platform === 'linux' || args.includes('--platform') ? [] : ['--platform', 'linux'];
    const env = { ...this.variables, ...variables };
    // `through` starts it as another user, or in other namespaces.
    const [program, ...words] = [...this.through, this.node, this.command, ...platform, ...args];
    const started = launch(program, words, { cwd: this.lab.repo, env, ...options });
    this.children.push(started.child);
    return started;
  }

  run(...args) {
    return this.start(...args).done;
  }

  async exits(code, ...args) {
    const result = await this.run(...args);
    assert.equal(result.code, code, `worldlock ${args[0]}\n${result.stdout}${result.stderr}`);
    return result;
  }

  ok(...args) {
    return this.exits(0, ...args);
  }

  async json(line, code = 0, variables = {}) {
    const args = Array.isArray(line) ? line : line.split(' ');
    return JSON.parse((await this.exits(code, ['--json', ...args], variables)).stdout);
  }

  /** Expects exit 1 with this code, a hint and no stack trace, and gives the error. */
  async fails(line, code, pattern = /./, variables = {}) {
    const args = Array.isArray(line) ? line : line.split(' ');
    const { stdout, stderr } = await this.exits(1, ['--json', ...args], variables);
    const { error } = JSON.parse(stdout);
    assert.equal(error.code, code, stderr);
    assert.match(stderr, /^error: [\s\S]*^hint: \S/m);
    assert.doesNotMatch(stderr, /^\s+at /m);
    assert.match(stderr, pattern);
    return error;
  }

  /** Runs a command, and gives each change as `action name from->to`. */
  async changes(line, variables = {}) {
    const { changes } = await this.json(line, 0, variables);
    return changes.map(({ action, package: name, from, to }) => `${action} ${name} ${from ?? ''}->${to ?? ''}`);
  }

  /** The folder of a HoloOcean package. */
  world(name, version = '2.2.0') {
    return join(this.prefix, 'holoocean', version, 'worlds', name);
  }

  snapshot() {
    return hashesIn(this.prefix);
  }
}

/** A repository, which is also its own first machine. */
export class Lab {
  constructor(t) {
    this.top = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'worldlock-')));
    this.repo = join(this.top, 'repo');
    fs.mkdirSync(join(this.repo, '.git'), { recursive: true });
    this.children = [];
    t.after(() => {
      // A test that has failed may leave a job waiting.
      for (const child of this.children) child.kill();
      fs.rmSync(this.top, { recursive: true, force: true });
    });
  }

  machine(name) {
    return new Machine(this, name);
  }

  write(files, folder = '.') {
    writeFiles(resolve(this.repo, folder), files);
  }

  read(path) {
    return fs.readFileSync(resolve(this.repo, path), 'utf8');
  }

  environment(text, name = 'lab') {
    this.write({ [`environments/${name}.yaml`]: dedent(text) });
  }

  /** An environment with one HoloOcean entry, whose source is the folder `packages` or a backend. */
  wants(packages, { version = '2.2.0', url = '', top = '', name = 'lab' } = {}) {
    const source = url ? `{ type: backend, url: "${url}" }` : '{ type: folder, path: ../packages }';
    const entries = Object.entries(packages).map(([key, value]) => `      ${key}: ${JSON.stringify(value)}\n`);
    const engine = `engines:\n  holoocean:\n    version: "${version}"\n    packages:\n${entries.join('')}`;
    this.environment(`sources:\n  lab: ${source}\n${engine}${top}\n`, name);
  }

  /** An environment with one engine entry, and the folder `packages` as its first source. */
  uses(engine, entry, sources = {}) {
    const all = { lab: { type: 'folder', path: '../packages' }, ...sources };
    fs.mkdirSync(join(this.repo, 'packages'), { recursive: true });
    this.environment(JSON.stringify({ sources: all, engines: { [engine]: entry } }, null, 1));
  }

  /** Puts unpacked packages in the folder source. */
  offer(...packages) {
    for (const files of packages) this.write(files, `packages/${sha256(JSON.stringify(hashesOf(files))).slice(0, 8)}`);
  }
}

export function setUp(t) {
  const lab = new Lab(t);
  return { lab, pc: lab.machine('pc') };
}

/** Writes the claim of a run on another host. */
export function writeForeignClaim(path, purpose, isJob) {
  const holder = { format: 1, host: 'far-away', space: 'elsewhere', processes: [{ pid: 1 }], purpose, isJob };
  writeFiles('/', { [path]: JSON.stringify(holder) });
}
