// The one module behind every name of the SDK. Adobe's packages are CommonJS, so a default import gives everything.
import * as sdk from '../index.js';
import * as commons from './adobe-commons.js';

export * from '../index.js';
export * from './adobe-commons.js';

export default { ...sdk, ...commons };
