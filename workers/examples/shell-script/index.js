const { shellScriptWorker } = require('renditor/worker');

exports.main = shellScriptWorker('worker.sh');
