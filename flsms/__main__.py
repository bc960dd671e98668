from flsms.cli import main

raise SystemExit(main())
