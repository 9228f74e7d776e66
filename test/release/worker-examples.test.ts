import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, onTestFinished, test } from 'vitest';
import { createWorkers } from '../../services/runner/workers/index.js';
import { packageRoot } from '../../shared/package.js';
import { parseXmp } from '../../workers/sdk/index.js';
import { fileOf } from '../support/run-worker.js';
import { hasSamples, sample } from '../support/samples.js';
import { renditor } from '../support/service.js';
import { installOnDemand, render } from '../support/worker-project.js';

const examples = join(packageRoot, 'workers/examples');
const withInstall = { timeout: 600_000 };

test.each(readdirSync(examples))('the example %s passes its cases', withInstall, async (name) => {
  await installOnDemand(join(examples, name));
  const { status, stdout, stderr } = await renditor(['workers', 'test', join(examples, name)]);
  expect(stdout + stderr).toMatch(/\n[1-9] passed, 0 failed\n$/);
  expect(status).toBe(0);
});

test.skipIf(!hasSamples)("the faces example finds the astronaut's face, and crops around it", withInstall, async () => {
  await installOnDemand(join(examples, 'faces'));
  const workers = await createWorkers({ workerDirectories: [join(examples, 'faces')], run: false });
  onTestFinished(() => workers.close());
  const renditions = [{ fmt: 'xmp' }, { fmt: 'jpg', width: 256, height: 256 }].map((it) => ({
    worker: 'faces',
    ...it,
  }));
  const facesIn = (result) => parseXmp(readFileSync(fileOf(result).path)).properties;
  const centreOf = (box) => [+box['faces:x'] + box['faces:width'] / 2, +box['faces:y'] + box['faces:height'] / 2];
  const distance = ([x, y], [wantedX, wantedY]) => Math.hypot(x - wantedX, y - wantedY);

  const [xmp, crop] = (await render(workers, sample('photos/astronaut.png'), renditions)).results;
  expect(facesIn(xmp)).toMatchObject({ 'faces:count': '1', 'faces:bounds': [{}] });
  expect(distance(centreOf(facesIn(xmp)['faces:bounds'][0]), [224, 118])).toBeLessThan(15);

  expect(await sharp(fileOf(crop).path).metadata()).toMatchObject({ format: 'jpeg', width: 256, height: 256 });
  const [again] = (await render(workers, fileOf(crop).path, renditions.slice(0, 1))).results;
  expect(distance(centreOf(facesIn(again)['faces:bounds'][0]), [128, 128])).toBeLessThan(15);
});
