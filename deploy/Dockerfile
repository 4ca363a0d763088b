# Build from the project's root: docker build -f deploy/Dockerfile -t daskgraph .
FROM python:3.11.9-slim-bookworm

COPY deploy/requirements.txt /src/requirements.txt
RUN pip install --no-cache-dir --requirement /src/requirements.txt
COPY pyproject.toml README.md LICENSE /src/
COPY daskgraph /src/daskgraph
RUN pip install --no-cache-dir --no-deps /src

# Everything that is written at run time goes to /tmp, so the root can be read-only.
ENV HOME=/tmp NUMBA_CACHE_DIR=/tmp/numba MPLCONFIGDIR=/tmp/matplotlib OPENBLAS_NUM_THREADS=1
USER 10001:10001
WORKDIR /tmp
CMD ["daskgraph", "--help"]
