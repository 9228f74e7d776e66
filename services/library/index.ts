// The library's public module: all that another service may import.
export type * from './types.js';
export { openLibrary } from './library.js';
