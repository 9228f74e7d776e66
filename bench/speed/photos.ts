import { familyUsage } from '../family-usage.js';
import { type Rig, startRig } from '../rig.js';
import { type Contender, inTurns, median, middleHalf, ratio } from '../statistics.js';
import { adobeSdk, sharpLoop, vipsthumbnail } from './peers.js';
import { compareQuality } from './quality.js';
import { images, readPhotos, renditor, type Row } from './work.js';

export function against(peer: number[], ours: number[]): string {
  const spread = middleHalf(peer, ours).map((it) => it.toFixed(2));
  const rates = [ours, peer].map((costs) => (1000 / median(costs)).toFixed(1));
  return `${ratio(peer, ours).toFixed(2)}x (middle half ${spread.join(' to ')}; ${rates.join(' against ')} a second)`;
}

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
  const costs = await inTurns(11, { loop: sharpLoop(sources, 30), ours, withXmp });
  return [
    ['Throughput against one sharp call a rendition', against(costs.loop, costs.ours)],
    ['Cost of adding `fmt: xmp`', `${((ratio(costs.withXmp, costs.ours) - 1) * 100).toFixed(1)}%`],
    ['Peak memory of all processes', `${(await peakMb(rig, ours)).toFixed(0)} MB`],
    ...(await compareQuality(rig, sources)),
  ];
}

/** Apart from Adobe's SDK, whose turns are so long that our idle worker processes retire meanwhile. */
async function againstVips(): Promise<Row> {
  await using rig = await startRig();
  const costs = await inTurns(11, {
    vips: vipsthumbnail(rig.directory, 12),
    ours: renditor(rig, readPhotos(), images, 60),
  });
  return ['Against vipsthumbnail, one call a rendition', against(costs.vips, costs.ours)];
}

async function againstAdobe(): Promise<Row> {
  await using rig = await startRig();
  const sources = readPhotos();
  using adobe = await adobeSdk(rig.directory, sources, 6);
  const costs = await inTurns(3, { adobe, ours: renditor(rig, sources, images, 60) });
  return ["Against Adobe's SDK post-processing", against(costs.adobe, costs.ours)];
}

export const peers = async (): Promise<Row[]> => [await againstVips(), await againstAdobe()];

export async function postgres(): Promise<Row[]> {
  await using rig = await startRig({ postgres: true });
  const sources = readPhotos();
  const costs = await inTurns(5, { loop: sharpLoop(sources, 30), ours: renditor(rig, sources, images, 60) });
  return [['On PostgreSQL: throughput against one sharp call a rendition', against(costs.loop, costs.ours)]];
}
