from geoweb.cli import main

raise SystemExit(main())
