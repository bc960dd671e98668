from flsms.cli import start

raise SystemExit(start())
