// A JSON route that does nothing else, on the product's own Express. It tells its parent the port.
import express from 'express';

const app = express().post('/process', express.json(), (_request, response) => response.json({ ok: true }));
const server = app.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('disconnect', () => process.exit());
