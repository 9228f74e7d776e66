export { parseXmp, type ParsedXmp, type XmpValue } from './parse.js';
export { serializeXmp, type XmpOptions } from './serialize.js';
