export const codeOf = (error: unknown): unknown => (Object(error) as { code?: unknown }).code;

/** The result of a file operation, or undefined when the file is not there. */
export async function ignoreMissing<T>(operation: Promise<T>): Promise<T | undefined> {
  try {
    return await operation;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}
