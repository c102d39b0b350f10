# Not run: no Docker engine was at hand. The tests run its commands outside a container.
# From the root of the checkout: docker build --file deploy/Dockerfile --tag tenantry .
FROM python:3.13-slim

RUN --mount=type=bind,target=/source \
    pip install --no-cache-dir --constraint /source/requirements.lock /source
RUN useradd --system --create-home tenantry && install -d -o tenantry -m 700 /data

USER tenantry
ENV TENANTRY_DATA_DIR=/data PYTHONUNBUFFERED=1
VOLUME /data
EXPOSE 8000
CMD ["gunicorn", "--config=python:tenantry.webserver", "--bind=0.0.0.0:8000"]
