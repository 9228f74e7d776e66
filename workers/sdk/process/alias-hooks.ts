// Module hooks that answer the SDK's names with our own module, whether or not a project has installed them.
const sdkNames = /^(renditor\/worker|@adobe\/asset-compute-(sdk|commons|xmp)(\/(?!package\.json$).*)?)$/;

export const isSdkName = (specifier: string): boolean => sdkNames.test(specifier);

/** Serves both as a synchronous and as an asynchronous hook. */
export function resolve(specifier: string, context: unknown, next: (specifier: string, context: unknown) => unknown) {
  if (!isSdkName(specifier)) return next(specifier, context);
  return { url: new URL('aliased.js', import.meta.url).href, format: 'module', shortCircuit: true };
}
