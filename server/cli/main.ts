#!/usr/bin/env node
import { Command } from "commander";
import { addServeCommand } from "./serve.js";

const program = new Command("transept").description("A live table server.");
addServeCommand(program);
await program.parseAsync();
