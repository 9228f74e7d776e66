import type { Transaction } from 'kysely';
import type { BlobStore } from '../../shared/store/blob-store.js';
import type { Database } from '../../shared/store/database.js';
import { migrate } from '../../shared/store/migrate.js';
import { boundsOf, readChanges } from './changes/journal.js';
import { authorOf } from './changes/record.js';
import { findFile, original } from './files/files.js';
import { createVersion } from './files/versions.js';
import { librarySchema } from './migrations/index.js';
import { startProcessing, startWriteBack } from './processing/start.js';
import { createRepository, type Reader, type Repository, topics, type Writer } from './store/repository.js';
import { findById, findByPath, findPaths, requireById } from './tree/find.js';
import { checkNoOverlap } from './tree/move.js';
import { type Node, publicNode } from './tree/node.js';
import { startMove } from './tree/operations.js';
import { assetsUnder, cursorAfter } from './tree/pages.js';
import { normalizePath } from './tree/paths.js';
import { withProperties } from './tree/properties.js';
import { alreadyExists, ensureFolder, saveNode } from './tree/save.js';
import type { Formats, Library, LibraryReader, LibraryTransaction } from './types.js';

function readerOf(open: () => Promise<Reader>, blobs?: BlobStore): LibraryReader {
  const shown = (node: Node | undefined) => node && publicNode(node);
  return {
    byPath: async (path) => shown(await findByPath(await open(), normalizePath(path))),
    byId: async (id) => shown(await findById(await open(), id)),
    pathsOf: async (ids) => findPaths(await open(), ids),
    async assetsUnder(folderId, after, limit) {
      const reader = await open();
      const { path } = await requireById(reader, folderId);
      const { nodes, next } = await assetsUnder(reader, path, after, limit);
      return { assets: nodes.map((node) => ({ ...publicNode(node), cursor: cursorAfter(node) })), next };
    },
    async binaryUrl(assetId) {
      const reader = await open();
      const asset = await findById(reader, assetId);
      const file = asset && (await findFile(reader, asset.id, original));
      return (
        file &&
        blobs?.getUrl(file.blob_key, { expiresInSeconds: 3600, fileName: asset.name, contentType: file.mime_type })
      );
    },
    readChanges: async (after, limit) => readChanges(await open(), after, limit),
    lastPosition: async () => (await boundsOf(await open()))?.last ?? 0,
  };
}

function transactionOf(writer: Writer, blobs?: BlobStore): LibraryTransaction {
  const nodeOf = (id: string) => requireById(writer, id);
  return {
    ...readerOf(() => Promise.resolve(writer), blobs),
    tables: <Tables>() => writer.db as unknown as Transaction<Tables>,
    as: (actor) => transactionOf({ ...writer, actor }, blobs),
    async setMetadata(id, properties) {
      const node = await nodeOf(id);
      await saveNode(writer, node, await withProperties(writer, node, properties));
    },
    createVersion: async (id, note) => createVersion(writer, await nodeOf(id), note),
    async move(id, toPath) {
      const [node, path] = [await nodeOf(id), normalizePath(toPath)];
      checkNoOverlap(node.path, path);
      if (await findByPath(writer, path)) throw alreadyExists(path);
      return (await startMove(writer, node, path)) === undefined;
    },
    ensureFolder: async (path) => publicNode(await ensureFolder(writer, normalizePath(path))),
    async process(id, { profile } = {}) {
      await startProcessing(writer, await nodeOf(id), {
        cause: profile === undefined ? 'reprocess' : 'profile',
        profile,
      });
    },
    writeBack: async (id, options) => startWriteBack(writer, await nodeOf(id), options?.createVersion),
    emit: (event) => writer.log.add({ ...event, ...authorOf(writer) }),
  };
}

/** Migrates the library's tables and opens it. It starts no background work. Without `blobs`, it cannot sign URLs. */
export async function openLibrary(
  database: Database,
  formats: Formats,
  { blobs, quotaBytes }: { blobs?: BlobStore; quotaBytes?: number } = {},
): Promise<Library & { repository: Repository }> {
  await migrate(database, librarySchema);
  const repository = createRepository(database, formats, quotaBytes);
  return {
    repository,
    notifier: database.notifier,
    topic: topics.changes,
    read: (orgId) => readerOf(() => repository.read(orgId), blobs),
    change: (orgId, actor, work, signal) =>
      repository.write(orgId, actor, (writer) => work(transactionOf(writer, blobs)), signal),
    organisations: () =>
      repository.db.selectFrom('library_orgs').select(['org_id as orgId', 'last_position as lastPosition']).execute(),
  };
}
