// Keeps the unit tier quick: a test there fails as soon as it starts a program or a server.
import childProcess from 'node:child_process';
import { syncBuiltinESMExports } from 'node:module';
import { Server } from 'node:net';

function refuse(): never {
  throw new Error('A unit test starts no program and no server. Name its file NAME.integration.test.ts.');
}

for (const name of ['spawnSync', 'execSync', 'execFileSync']) childProcess[name] = refuse;
childProcess.ChildProcess.prototype.spawn = refuse;
Server.prototype.listen = refuse;
syncBuiltinESMExports();
