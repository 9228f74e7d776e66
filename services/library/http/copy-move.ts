import { HttpError } from '../../../shared/http/errors.js';
import { checkUnlocked } from '../store/path-locks.js';
import { listChildren } from '../tree/children.js';
import { findByPath } from '../tree/find.js';
import { checkNoOverlap } from '../tree/move.js';
import { startCopy, startMove } from '../tree/operations.js';
import { apiPathOf, apiRoot, decodePath, requireVisible, sendCreated } from './address.js';
import { type Exchange, finishOperation, headerText } from './exchange.js';

function destinationOf({ request, publicUrl }: Exchange): string {
  const sent = headerText(request, 'x-destination');
  if (!sent) throw new HttpError(412, 'The X-Destination header is required');
  const path = (sent.startsWith(`${publicUrl}/`) ? sent.slice(publicUrl.length) : sent).replace(
    /^https?:\/\/[^/]+/i,
    '',
  );
  if (!path.startsWith(`${apiRoot}/`)) throw new HttpError(400, `X-Destination: expected a path below ${apiRoot}`);
  return decodePath(path.slice(apiRoot.length));
}

/** Reads a header that has two values as a boolean. It is true when the header is absent. */
function booleanHeader({ request }: Exchange, header: string, yes: string, no: string): boolean {
  const sent = request.get(header)?.toLowerCase() ?? yes.toLowerCase();
  if (sent !== yes.toLowerCase() && sent !== no.toLowerCase())
    throw new HttpError(400, `${header}: expected ${yes} or ${no}`);
  return sent === yes.toLowerCase();
}

/** Handles COPY and MOVE. */
export async function copyOrMove(exchange: Exchange, path: string): Promise<void> {
  const destination = destinationOf(exchange);
  const deep = booleanHeader(exchange, 'X-Depth', 'infinity', '0');
  const overwrite = booleanHeader(exchange, 'X-Overwrite', 'T', 'F');
  const isMove = exchange.request.method === 'MOVE';

  const { existed, operationId } = await exchange.write(async (writer) => {
    // The answers below must not depend on how far another operation has come.
    for (const end of [path, destination]) checkUnlocked(writer, end);
    const source = await requireVisible(writer, path, exchange.onAt);
    checkNoOverlap(source.path, destination);
    if (isMove && !deep && (await listChildren(writer, source, { offset: 0, limit: 0 })).total) {
      throw new HttpError(409, `X-Depth: moving ${path} without its children would lose them`);
    }
    const existing = await findByPath(writer, destination);
    if (existing && !overwrite) throw new HttpError(412, `${destination} already exists, and X-Overwrite is F`);
    const started = isMove ? startMove(writer, source, destination) : startCopy(writer, source, destination, deep);
    return { existed: existing !== undefined, operationId: await started };
  });
  await finishOperation(exchange, operationId);
  if (existed) exchange.response.status(204).end();
  else sendCreated(exchange, apiPathOf(destination));
}
