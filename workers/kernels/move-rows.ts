import { concatColumns } from "../columns/write-rows.js";
import { defineKernel } from "./kernel.js";

export const concatKernel = defineKernel(import.meta.url, concatColumns);
