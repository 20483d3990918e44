# One image for the scheduler, the workers and the sweep. From the top of the repository:
#   docker build -f cluster/Dockerfile -t contdefl .
FROM python:3.11-slim
COPY pyproject.toml README.md /source/
COPY contdefl /source/contdefl
RUN pip install --no-cache-dir '/source[s3]' && useradd --create-home --uid 1000 contdefl
USER 1000
WORKDIR /home/contdefl
CMD ["contdefl", "--help"]
