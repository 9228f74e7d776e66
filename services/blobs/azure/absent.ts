export const statusOf = (error: unknown): unknown => (Object(error) as { statusCode?: unknown }).statusCode;

/** The result of a call, or undefined when Azure answers that the blob is not there. */
export async function unlessAbsent<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (statusOf(error) === 404) return undefined;
    throw error;
  }
}
