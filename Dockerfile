ARG BASE_IMAGE=python:3.13-slim
FROM ${BASE_IMAGE} AS dependencies

# The dependencies are installed before the source is copied, so that an edit of it keeps this layer.
COPY pyproject.toml /src/
RUN python3 -c "import tomllib; config = tomllib.load(open('/src/pyproject.toml', 'rb')); \
print(*config['build-system']['requires'], *config['project']['dependencies'], sep='\n')" \
        >/src/requirements.txt \
    && python3 -m venv /opt/mac \
    && /opt/mac/bin/pip install --no-cache-dir --requirement /src/requirements.txt \
    && useradd --create-home --uid 1000 mac \
    && install -d -o mac -g mac /data

FROM dependencies
COPY . /src
RUN /opt/mac/bin/pip install --no-cache-dir --no-deps --no-build-isolation /src
ENV PATH=/opt/mac/bin:$PATH PYTHONUNBUFFERED=1 NUMBA_CACHE_DIR=/home/mac/kernels

USER mac
WORKDIR /data
# Compile the kernels once here, and not in every container.
RUN python -m mac.nodes.precompile
ENTRYPOINT ["mac"]
