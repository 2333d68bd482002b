FROM python:3.12-slim

ARG EXTRAS=""
COPY pyproject.toml constraints.txt README.md LICENSE /source/
COPY app /source/app
COPY core /source/core
COPY workers /source/workers
RUN pip install --no-cache-dir --constraint /source/constraints.txt "/source$EXTRAS" \
    && rm -r /source \
    && useradd --uid 10001 --create-home hopmark \
    && install --directory --owner hopmark /data

USER hopmark
# Compiled kernels are kept with the data, so that only the first start waits for them.
ENV HOPMARK_HOST=0.0.0.0 HOPMARK_DATA_DIR=/data NUMBA_CACHE_DIR=/data/kernels
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=90s \
    CMD ["python", "-c", "import http.client, os; p = os.environ.get('HOPMARK_PORT', ''); c = http.client.HTTPConnection('127.0.0.1', int(p) if p.isdigit() else 8000, timeout=4); c.request('GET', '/healthz'); assert c.getresponse().status == 200"]

ENTRYPOINT ["hopmark"]
CMD ["serve"]
