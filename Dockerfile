# docker build -t fsi-nsch .
# mkdir -p results
# docker run --rm --user "$(id -u):$(id -g)" -v "$PWD/results:/app/results" fsi-nsch
#
# .ci/replay_image.py carries out these steps without Docker, and refuses syntax it does not know.

# The DOLFINx wheel is for x86-64 alone.
FROM --platform=linux/amd64 debian:13-slim

# gcc and the headers compile new forms; EGL and Mesa render without a display.
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
      ca-certificates gcc libc6-dev libegl1 libgl1 libpython3.13-dev python3.13-venv tini \
 && apt-get clean \
 && rm -rf /var/lib/apt/lists/* \
 && find /usr \( -name 'libpython*.a' -o -name 'lib*san.a' -o -name lto1 -o -name '*lto-dump*' \) \
      -delete

ENV PATH=/opt/venv/bin:$PATH

COPY pyproject.toml constraints.txt /opt/source/
COPY tools/requirements.py /opt/source/tools/
RUN python3.13 -m venv /opt/venv \
 && python /opt/source/tools/requirements.py >/opt/source/requirements.txt \
 && pip install --no-cache-dir --only-binary :all: \
      -r /opt/source/requirements.txt -c /opt/source/constraints.txt \
 && find /opt/venv/lib -type d -name tests -prune -exec rm -r {} + \
 && cd /opt/venv/lib/python3.13/site-packages \
 && find vtkmodules petsc4py -name '*.so' -exec strip --strip-unneeded {} +

COPY LICENSE README.md /opt/source/
COPY fsi_nsch /opt/source/fsi_nsch
COPY forms /opt/source/forms
COPY meshes /opt/source/meshes
RUN chmod -R a+rX /opt/source && pip install --no-cache-dir --no-deps /opt/source && rm -r /opt/source

# The kernels serve any CPU with AVX2. An older one compiles its own, in HOME.
ENV FSI_NSCH_CACHE=/opt/kernels FSI_NSCH_MARCH=x86-64-v3 OPENBLAS_NUM_THREADS=1 LANG=C.UTF-8
COPY docker /opt/docker
COPY LICENSE /app/
COPY demos /app/demos
RUN sh /opt/docker/precompile.sh /app/demos/imbibition.toml

# Any uid may write these two, since --user may name one that the image does not know.
RUN useradd --uid 1000 --user-group --home-dir /home/fsi fsi \
 && install -d -m 1777 /home/fsi /app/results \
 && chmod -R a+rX /app/LICENSE /app/demos /opt/docker
ENV HOME=/home/fsi PYTHONUNBUFFERED=1
USER 1000:1000
WORKDIR /app

# PID 1 ignores signals that it has no handler for, so tini is PID 1 and passes them on.
ENTRYPOINT ["tini", "--", "sh", "/opt/docker/entrypoint.sh"]
CMD ["python", "demos/imbibition.py"]
