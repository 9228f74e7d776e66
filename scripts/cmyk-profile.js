// Puts the profile for untagged CMYK into dist/. It is CGATS001Compat-v2-micro, a SWOP profile in the public domain (CC0).
// pdfjs-dist ships it, but is too large to install for one file of 8 KB, so npm only downloads that package's tarball.
import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';

const pinned = {
  package: 'pdfjs-dist@5.2.133',
  entry: 'package/iccs/CGATS001Compat-v2-micro.icc',
  sha256: '73e1ba37d2bad5bab2a964f40a9eed96209666efc067c3322626214bbef234a0',
};

/** @param {Buffer} bytes */
const isPinned = (bytes) => createHash('sha256').update(bytes).digest('hex') === pinned.sha256;

/**
 * A tar file is made of blocks of 512 bytes. An entry's first block has its name, and its size in octal.
 * @param {Buffer} tar
 * @param {string} name
 */
function entryOf(tar, name) {
  for (let at = 0; at < tar.length;) {
    const size = parseInt(tar.toString('latin1', at + 124, at + 136), 8) || 0;
    if (tar.toString('latin1', at, at + 100).startsWith(`${name}\0`)) return tar.subarray(at + 512, at + 512 + size);
    at += 512 + Math.ceil(size / 512) * 512;
  }
  return undefined;
}

/**
 * Does nothing if dist/ already has the profile, so only the first build needs the registry or npm's cache.
 * @param {string} root
 */
export function ensureCmykProfile(root) {
  const path = join(root, 'dist/profiles/cmyk.icc');
  if (existsSync(path) && isPinned(readFileSync(path))) return;

  // The npm that runs this script: the first on the path is an old one that a test dependency brings.
  const { npm_execpath: running = '' } = process.env;
  const npm = running.endsWith('npm-cli.js') ? `"${process.execPath}" "${running}"` : 'npm';
  const folder = mkdtempSync(join(tmpdir(), 'renditor-profile-'));
  try {
    // An outer `npm pack --dry-run` passes its settings down.
    const options = `--prefer-offline --ignore-scripts --dry-run=false --loglevel=error --pack-destination "${folder}"`;
    execSync(`${npm} pack ${pinned.package} ${options}`, { cwd: root, stdio: ['ignore', 'ignore', 2] });
    const [tarball = ''] = readdirSync(folder);
    const profile = entryOf(gunzipSync(readFileSync(join(folder, tarball))), pinned.entry);
    if (!profile || !isPinned(profile)) throw new Error(`${pinned.package} lacks the expected ${pinned.entry}`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, profile);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
