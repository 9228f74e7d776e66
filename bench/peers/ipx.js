// ipx, serving from the benchmark's store. It tells its parent the port.
import { createServer } from 'node:http';
import { createIPX, createIPXNodeServer, ipxHttpStorage } from 'ipx';

const storage = ipxHttpStorage({ domains: ['127.0.0.1'] });
const server = createServer(createIPXNodeServer(createIPX({ storage, httpStorage: storage })));
server.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('disconnect', () => process.exit());
