# Bakes a lock into an image. Build it in your own repository, after putting there the tarball that `npm pack` makes in a
# clone of worldlock:
#
#   docker build -t training .
#   docker run --user "$(id -u)" training python3 train.py
FROM node:22-bookworm-slim
# git is for git sources. Add your simulator and your Python packages here.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates git python3 && rm -rf /var/lib/apt/lists/*
COPY worldlock-*.tgz /tmp/
RUN npm install --global /tmp/worldlock-*.tgz

ENV WORLDLOCK_PREFIX=/opt/worlds WORLDLOCK_HOME=/opt/worldlock WORLDLOCK_MACHINE=image
WORKDIR /work
# This layer is built again only when the environment changes. Also copy any `path` package or folder source first.
COPY environments environments
# The store is needed only for rollback, so it stays out of the image. Any user may take a lease.
RUN worldlock apply --locked && rm -rf /opt/worldlock && chmod 1777 /opt/worlds/*/.worldlock

COPY . .
ENTRYPOINT ["worldlock", "run", "--"]
