// A warm worker on Adobe's SDK that leaves everything to its post-processing. It runs each job that its parent sends.
import { link } from 'node:fs/promises';
import sdk from '@adobe/asset-compute-sdk';

const main = sdk.worker(
  async (source, rendition) => {
    await link(source.path, rendition.path);
    rendition.postProcess = true;
  },
  { supportedRenditionFormats: ['jpg', 'png'] },
);

process.on('message', async (job) => {
  Object.assign(process.env, { __OW_ACTIVATION_ID: job.requestId, __OW_DEADLINE: String(Date.now() + 600_000) });
  const { renditionErrors = [] } = await main(job);
  process.send(renditionErrors.map(String));
});
process.on('disconnect', () => process.exit());
process.send([]);
