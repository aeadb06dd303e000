FROM python:3.12-slim

# For names in PDF reports, in the scripts that Typst's own fonts lack.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends fontconfig fonts-noto-core fonts-noto-cjk \
    && rm -rf /var/lib/apt/lists/*

COPY . /source
RUN pip install --no-cache-dir /source && rm -rf /source \
    && useradd --uid 10001 --create-home geoweb \
    && install -d -o geoweb -m 700 /data

USER geoweb
ENV GEOWEB_DATA_DIR=/data PYTHONUNBUFFERED=1
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["geoweb"]
CMD ["serve", "--host", "0.0.0.0"]
