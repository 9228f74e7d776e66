import { setTimeout as sleep } from 'node:timers/promises';

/** Looks again and again until something is found. The time limit only bounds a hang. */
export async function until<Found>(look: () => Found | Promise<Found>, withinMs = 90_000): Promise<NonNullable<Found>> {
  const deadline = Date.now() + withinMs;
  for (;;) {
    const found = await look();
    if (found) return found;
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${look.toString()}`);
    await sleep(25);
  }
}
