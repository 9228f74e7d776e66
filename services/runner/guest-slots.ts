import type { Lane } from '../../shared/queue/lanes.js';
import type { ClaimedJob } from '../../shared/store/jobs/leases.js';

const stuckAfterMs = 500;

/**
 * Turns are fair only while they move. When a lane's slots are all held by jobs that wait, say on one client's dead
 * storage, each client that has nothing running here gets one slot beyond them.
 */
export function createGuestSlots(slots: Record<Lane, number>, running: () => ClaimedJob[]) {
  const guests = new Set<string>();
  const lastTurnAt = { fast: 0, slow: 0, custom: 0 };

  function isShutOut(clientId: string, lane: Lane): boolean {
    const holders = running().flatMap((job) => (job.lane === lane ? job.clientId : []));
    const stuck = holders.length >= slots[lane] && Date.now() - lastTurnAt[lane] > stuckAfterMs;
    return stuck && !holders.includes(clientId);
  }

  return {
    noteTurn: (lane: Lane): void => void (lastTurnAt[lane] = Date.now()),

    /** Takes the client's turns for as long as it is shut out. `takeTurn` gives false when it found no job. */
    async host(clientId: string, lane: Lane, takeTurn: () => Promise<boolean>): Promise<void> {
      const guest = `${lane} ${clientId}`;
      if (lane === 'slow' || guests.has(guest) || guests.size >= slots[lane]) return;
      guests.add(guest);
      try {
        while (isShutOut(clientId, lane) && (await takeTurn()));
      } finally {
        guests.delete(guest);
      }
    },
  };
}
