// `npm run bench`, or `npm run bench -- photos latency` for some parts. docs/performance.md gives the method.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import sharp from 'sharp';
import { hasSamples, samplesFolder } from '../test/support/samples.js';
import { peersFolder } from './speed/peers.js';
import { peers, photos, postgres } from './speed/photos.js';
import { formats, scaling } from './speed/scaling.js';
import { accepting, latency, thumbnail } from './speed/small-jobs.js';

const parts = new Map(Object.entries({ photos, peers, thumbnail, latency, accepting, postgres, formats, scaling }));
const chosen = process.argv.length > 2 ? process.argv.slice(2) : [...parts.keys()];

if (!hasSamples) throw new Error(`The benchmark needs the sample files in ${samplesFolder}, or in TEST_SAMPLES`);
if (!existsSync(join(peersFolder, 'node_modules'))) execSync('npm ci', { cwd: peersFolder, stdio: 'inherit' });

console.log(
  `${availableParallelism()} cores of ${cpus()[0]?.model ?? 'unknown make'}, Node ${process.versions.node}, libvips ${sharp.versions.vips}\n`,
);
console.log('| Measure | Result |\n| --- | --- |');
for (const name of chosen) {
  const part = parts.get(name);
  if (!part) throw new Error(`There is no part called ${name}. The parts are ${[...parts.keys()].join(', ')}.`);
  for (const [measure, result] of await part()) console.log(`| ${measure} | ${result} |`);
}
