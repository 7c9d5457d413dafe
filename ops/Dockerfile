# Build from the root of the checkout: docker build -f ops/Dockerfile -t tsgraph .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY service service
COPY workers workers
COPY migrations migrations
RUN python -m venv /opt/tsgraph && /opt/tsgraph/bin/pip install --no-cache-dir .

FROM python:3.11-slim
COPY --from=build /opt/tsgraph /opt/tsgraph
RUN useradd --create-home tsgraph
USER tsgraph
WORKDIR /home/tsgraph
ENV PATH=/opt/tsgraph/bin:$PATH \
    NUMBA_CACHE_DIR=/home/tsgraph/.cache/numba
# One fit compiles the kernels, so that a new container's first job need not.
RUN TSGRAPH_HOME=/tmp/warm tsgraph demo > /dev/null && rm -r /tmp/warm
ENTRYPOINT ["tsgraph"]
CMD ["worker"]
