// A worker that notes what its SDK shows it, and then does as its instructions say.
const { appendFileSync, copyFileSync, readFileSync, writeFileSync } = require('node:fs');
const { basename, dirname, join } = require('node:path');
const { ClientError } = require('@adobe/asset-compute-commons');
const { GenericError, SourceCorruptError, worker } = require('@adobe/asset-compute-sdk');

const tail = (path) => join(basename(dirname(path)), basename(path));

const acts = {
  copy: (source, rendition) => copyFileSync(source.path, rendition.path),
  text: (_, rendition) => writeFileSync(rendition.path, 'plain words\n'),
  json: (_, rendition) => writeFileSync(rendition.path, '{"word": "süß"}'),
  nothing: () => undefined,
  empty: (_, rendition) => writeFileSync(rendition.path, ''),
  corrupt: () => Promise.reject(new SourceCorruptError('torn')),
  custom: () => Promise.reject(new ClientError('no licence', 'LicenceError', 'NoLicence')),
  generic: () => Promise.reject(new GenericError('broken', 'here')),
  string: () => Promise.reject('just words'),
  typed(source, rendition) {
    acts.text(source, rendition);
    rendition.setContentType('text/x-mine', 'utf-8');
  },
  moved(source, rendition) {
    rendition.path = join(rendition.directory, 'elsewhere.txt');
    acts.text(source, rendition);
  },
  processed(source, rendition) {
    acts.copy(source, rendition);
    rendition.postProcess = true;
  },
};

exports.main = worker(async (source, rendition, params) => {
  const { name, extension, url, type, size } = source;
  const seen = {
    source: { name, extension, url, type, size, path: tail(source.path), params: source.params },
    bytes: readFileSync(source.path).length,
    rendition: {
      name: rendition.name,
      path: tail(rendition.path),
      index: rendition.index,
      id: rendition.id(),
      exists: rendition.exists(),
      target: rendition.target,
      instructions: rendition.instructions,
      forEvent: rendition.instructionsForEvent(),
    },
    params: { requestId: params.requestId, userData: params.userData, renditions: params.renditions.length },
  };
  appendFileSync(params.userData.notes, `${JSON.stringify(seen)}\n`);
  await acts[rendition.instructions.do](source, rendition);
});
