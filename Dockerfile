ARG BASE_IMAGE=python:3.12-slim
FROM ${BASE_IMAGE}

COPY pyproject.toml README.md /source/
COPY mac /source/mac
RUN python3 -m venv /opt/mac \
    && /opt/mac/bin/pip install --quiet --no-cache-dir /source \
    && useradd --create-home --uid 10001 mac \
    && install -d -o mac /out

USER mac
ENV PATH=/opt/mac/bin:$PATH
WORKDIR /home/mac
# Compile the kernels once here, not in each container at every start.
RUN python -c "import mac.bits.compiled"
ENTRYPOINT ["mac"]
