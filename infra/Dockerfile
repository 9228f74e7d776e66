# Build from the project's root: docker build -f infra/Dockerfile -t renditor .
FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY . .
# The second install leaves out the build tools, which the `scripts` workspace holds.
RUN npm ci --omit=dev && npm ci --omit=dev --workspaces=false --ignore-scripts

FROM node:22-bookworm-slim
RUN apt-get update \
  && apt-get install -y --no-install-recommends \
    bubblewrap ca-certificates ffmpeg fontconfig fonts-dejavu-core fonts-liberation fonts-noto-core ghostscript libraw-bin \
    libreoffice-calc libreoffice-draw libreoffice-impress libreoffice-writer perl tini \
  && rm -rf /var/lib/apt/lists/* \
  && install -d -o node -g node /data \
  && ln -s /app/dist/services/cli/main.js /usr/local/bin/renditor
COPY --from=build /app/package.json /app/LICENSE /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist

# The user `node`, by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /data
ENV NODE_ENV=production RENDITOR_HOST=0.0.0.0 RENDITOR_DATA_DIR=/data
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.RENDITOR_PORT ?? 8080}/readyz`).then((r) => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
# tini reaps the programs that a killed worker leaves.
ENTRYPOINT ["tini", "--", "renditor"]
CMD ["serve"]
