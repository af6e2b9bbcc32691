FROM python:3.11.13-slim-bookworm AS build

WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY examples examples
COPY core core
COPY worker worker
COPY service service
RUN python -m venv /opt/rankspan \
    && /opt/rankspan/bin/pip install --no-cache-dir --constraint constraints.txt '.[files]'

FROM python:3.11.13-slim-bookworm

RUN useradd --create-home --uid 10001 rankspan
COPY --from=build /opt/rankspan /opt/rankspan
ENV PATH=/opt/rankspan/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/rankspan
EXPOSE 8000
# It refuses to start without RANKSPAN_API_KEYS or RANKSPAN_ALLOW_OPEN_NETWORK.
CMD ["rankspan", "serve", "--host", "0.0.0.0"]
