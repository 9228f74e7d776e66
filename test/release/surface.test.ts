import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { readCommands, readValidatedVariables } from '../../scripts/pin-release/commands.js';
import { findBreakingChanges } from '../../scripts/pin-release/compatibility.js';
import { declarationFileOf, readExports } from '../../scripts/pin-release/exports.js';
import { readMetrics } from '../../scripts/pin-release/metrics.js';
import { pinnedReleases, releasesFolder, repositoryRoot, serveRelease } from '../../scripts/pin-release/release.js';
import { findLostRoutes } from '../../scripts/pin-release/routes.js';
import { scratch } from '../support/scratch.js';

function expectNoneLost(released, current) {
  expect(released).not.toEqual([]);
  expect(released.filter((fact) => !current.includes(fact))).toEqual([]);
}

let commands;

describe.each(pinnedReleases())('the surface of release %s', (release) => {
  const pinned = (path) => join(releasesFolder, release, path);
  const surface = JSON.parse(readFileSync(pinned('surface.json'), 'utf8'));

  it('keeps every command, argument, flag and variable', async () => {
    expectNoneLost(surface.commands, (commands ??= await readCommands(repositoryRoot)));
    expectNoneLost(surface.validatedVariables, await readValidatedVariables(repositoryRoot, scratch()));
  });

  it('keeps every export', async () => {
    expectNoneLost(surface.exports, await readExports(repositoryRoot));
  });

  it('keeps its types usable as they were', () => {
    const modules = Object.entries(surface.declarations).map(([name, file]) => ({
      name,
      old: pinned(`types/${file}`),
      current: declarationFileOf(repositoryRoot, name),
    }));
    expect(modules).not.toEqual([]);
    expect(findBreakingChanges(modules)).toEqual([]);
  });

  describe('over HTTP', () => {
    const state = JSON.parse(readFileSync(pinned('sqlite/state.json'), 'utf8'));
    let service, metrics;

    beforeAll(async () => {
      const dataDir = scratch();
      cpSync(pinned('sqlite/data'), dataDir, { recursive: true });
      service = await serveRelease(repositoryRoot, { dataDir });
      // Before the routes are probed, since that deletes things.
      metrics = await readMetrics(service.url, state);
    });
    afterAll(() => service?.stop());

    it('keeps every metric, with its type and labels', () => {
      expectNoneLost(surface.metrics, metrics);
    });

    it('keeps every route', async () => {
      expect(surface.routes).not.toEqual([]);
      expect(await findLostRoutes(service.url, state, surface.routes)).toEqual([]);
    });
  });
});
