ARG BASE_IMAGE=python:3.13-slim
FROM ${BASE_IMAGE}

COPY . /src
RUN python3 -m venv /opt/mac \
    && /opt/mac/bin/pip install --no-cache-dir /src \
    && useradd --create-home --uid 1000 mac \
    && install -d -o mac -g mac /data
ENV PATH=/opt/mac/bin:$PATH PYTHONUNBUFFERED=1 NUMBA_CACHE_DIR=/home/mac/kernels

USER mac
WORKDIR /data
# Compile the kernels once here, and not in every container.
RUN python -m mac.nodes.precompile
ENTRYPOINT ["mac"]
