# Azurite at the version that the tests run.
FROM node:22-alpine
RUN npm install --global azurite@3.35.0 && install -d -o node -g node /data
USER node
