import { familyUsage } from '../family-usage.js';
import { type Rig, startRig } from '../rig.js';
import { type Contender, inTurns, median, ratio } from '../statistics.js';
import { adobeSdk, sharpLoop, vipsthumbnail } from './peers.js';
import { compareQuality } from './quality.js';
import { images, readPhotos, renditor, type Row } from './work.js';

export const against = (peer: number[], ours: number[]): string =>
  `${ratio(peer, ours).toFixed(2)}x (${(1000 / median(ours)).toFixed(1)} against ${(1000 / median(peer)).toFixed(1)} a second)`;

/** In a turn of its own, since looking costs time. */
async function peakMb(rig: Rig, contender: Contender): Promise<number> {
  let peak = 0;
  const sampler = setInterval(() => (peak = Math.max(peak, familyUsage(rig.pid()).residentMb)), 20);
  await contender.run(contender.count);
  clearInterval(sampler);
  return peak;
}

export async function photos(): Promise<Row[]> {
  await using rig = await startRig();
  const sources = readPhotos();
  const ours = renditor(rig, sources, images, 60);
  const withXmp = renditor(rig, sources, [...images, { fmt: 'xmp' }], 60);
  const costs = await inTurns(7, { loop: sharpLoop(sources, 30), ours, withXmp });
  return [
    ['Throughput against one sharp call a rendition', against(costs.loop, costs.ours)],
    ['Cost of adding `fmt: xmp`', `${((ratio(costs.withXmp, costs.ours) - 1) * 100).toFixed(1)}%`],
    ['Peak memory of all processes', `${(await peakMb(rig, ours)).toFixed(0)} MB`],
    ...(await compareQuality(rig, sources)),
  ];
}

export async function peers(): Promise<Row[]> {
  await using rig = await startRig();
  const sources = readPhotos();
  using adobe = await adobeSdk(rig.directory, sources, 6);
  const costs = await inTurns(3, {
    vips: vipsthumbnail(rig.directory, 12),
    ours: renditor(rig, sources, images, 60),
    adobe,
  });
  return [
    ['Against vipsthumbnail, one call a rendition', against(costs.vips, costs.ours)],
    ["Against Adobe's SDK post-processing", against(costs.adobe, costs.ours)],
  ];
}

export async function postgres(): Promise<Row[]> {
  await using rig = await startRig({ postgres: true });
  const sources = readPhotos();
  const costs = await inTurns(5, { loop: sharpLoop(sources, 30), ours: renditor(rig, sources, images, 60) });
  return [['On PostgreSQL: throughput against one sharp call a rendition', against(costs.loop, costs.ours)]];
}
